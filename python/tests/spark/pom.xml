<!-- The jars that the tests need for s3a. Hadoop's version must be PySpark's. The SDK's
     modules stand in for its bundle, which is over half a gigabyte. -->
<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>geokern</groupId>
  <artifactId>s3a-jars</artifactId>
  <version>0</version>
  <properties>
    <sdk>2.35.4</sdk>
  </properties>
  <dependencies>
    <dependency>
      <groupId>org.apache.hadoop</groupId>
      <artifactId>hadoop-aws</artifactId>
      <version>3.5.0</version>
      <exclusions>
        <exclusion><groupId>software.amazon.awssdk</groupId><artifactId>bundle</artifactId></exclusion>
        <exclusion><groupId>org.wildfly.openssl</groupId><artifactId>*</artifactId></exclusion>
      </exclusions>
    </dependency>
    <dependency><groupId>software.amazon.awssdk</groupId><artifactId>s3-transfer-manager</artifactId><version>${sdk}</version></dependency>
    <dependency><groupId>software.amazon.awssdk</groupId><artifactId>apache-client</artifactId><version>${sdk}</version></dependency>
    <dependency><groupId>software.amazon.awssdk</groupId><artifactId>netty-nio-client</artifactId><version>${sdk}</version></dependency>
  </dependencies>
</project>
