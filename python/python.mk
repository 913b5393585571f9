# One environment serves the tests of the package, of the Spark driver and of both ways to install.
PYTHON_TOOLS := $(GEOKERN_TOOLS)/python
S3A_JARS := $(GEOKERN_TOOLS)/s3a-jars

.PHONY: generate-python python-tools wheel-builder test-python test-spark java

generate-python: build linters
	python3 python/generate.py bin/geokern > bin/jobs.py
	$(LINTERS)/bin/ruff format --stdin-filename python/geokern/_jobs.py < bin/jobs.py > python/geokern/_jobs.py

python-tools:
	$(call PIP_INSTALL,$(PYTHON_TOOLS)) --no-compile -c bench/requirements.txt -r python/tests/requirements.txt

wheel-builder:
	$(call PIP_INSTALL,$(LINTERS)) -c bench/requirements.txt hatchling

test-python: build python-tools
	PYTHONPATH=python $(PYTHON_TOOLS)/bin/python -m unittest discover -s python/tests

# The inputs are the public data if GEOKERN_DATA is set, and synthetic if not.
test-spark: build java python-tools $(S3A_JARS)/.done
	command -v ps >/dev/null || $(APT_INSTALL) procps
	PYTHONPATH=python:python/tests S3A_JARS=$(S3A_JARS) $(PYTHON_TOOLS)/bin/python python/tests/spark/test_cluster.py --verbose $(SPARK_TESTS)

# Spark has its own Netty and SLF4J.
$(S3A_JARS)/.done: python/tests/spark/pom.xml | java
	command -v mvn >/dev/null || $(APT_INSTALL) maven
	rm -rf $(@D)
	mvn -q -B -f $< dependency:copy-dependencies -DoutputDirectory=$(@D) -DexcludeGroupIds=io.netty,org.slf4j
	touch $@

java:
	test -x "$$JAVA_HOME/bin/java" || command -v java >/dev/null || $(APT_INSTALL) default-jre-headless
