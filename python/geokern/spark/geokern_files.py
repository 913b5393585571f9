"""The driver's dealings with files, whether local or behind a URL that Hadoop knows."""

import contextlib
import json
import os
import re
import shutil
import uuid
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from py4j.protocol import Py4JJavaError
from pyspark import RDD, SparkContext
from pyspark.serializers import NoOpSerializer

if TYPE_CHECKING or __package__:
    from .geokern_tasks import END_BYTES, STAGED, Piece, is_url, place
else:
    from geokern_tasks import END_BYTES, STAGED, Piece, is_url, place

# What a shapefile needs beside its .shp.
COMPANIONS = (".dbf", ".prj", ".shx", ".cpg")

# Python workers cannot reach Hadoop's file systems, and Spark's own readers give
# either decoded rows or whole files of at most 2 GB. So the executor's JVM runs
# this, built by the compiler that Spark ships. It turns "task, URL, from, to,
# URL, ..." into the task and then the bytes of those ranges, in blocks.
FETCH = """
import java.util.*;
import org.apache.hadoop.fs.*;
import org.apache.spark.util.SerializableConfiguration;

public class GeokernFetch implements org.apache.spark.api.java.function.FlatMapFunction {
    public SerializableConfiguration conf;

    public Iterator call(Object request) {
        final String[] words = ((String) request).split("\\0");
        return new Iterator() {
            int word = 0;
            long at, end;
            FSDataInputStream in;

            public boolean hasNext() { return at < end || word < words.length; }

            public Object next() {
                try {
                    if (word == 0) return words[word++].getBytes("UTF-8");
                    if (at == end) {
                        Path path = new Path(words[word++]);
                        at = Long.parseLong(words[word++]);
                        end = Long.parseLong(words[word++]);
                        in = path.getFileSystem(conf.value()).open(path);
                        in.seek(at);
                    }
                    byte[] block = new byte[(int) Math.min(end - at, 1L << 20)];
                    in.readFully(block);
                    at += block.length;
                    if (at == end) in.close();
                    return block;
                } catch (java.io.IOException e) {
                    org.apache.hadoop.io.IOUtils.closeStream(in);
                    throw new java.io.UncheckedIOException(e);
                }
            }
        };
    }
}
"""


class JobError(Exception):
    """Ends the run with a message and an exit status."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message)
        self.status = status


class Files:
    """The files of one job. Copies go to a folder that lasts as long as the job."""

    def __init__(self, sc: SparkContext, folder: Path, hidden: list[str]) -> None:
        self.sc, self.folder, self.hidden = sc, folder, hidden
        self.jvm: Any = sc._jvm
        self.hadoop = sc._jsc.hadoopConfiguration()
        self.origins: list[str] = []  # the folder that each staged name stands for

    def list_files(self, name: str) -> list[Piece]:
        """The files that an input names, in geokern's order."""
        roots = [name]
        if is_url(name) and not self.exists(name):
            system, pattern = self.open(name)
            roots = [status.getPath().toString() for status in system.globStatus(pattern) or []]
        if not roots or not self.exists(roots[0]):
            raise JobError(f"geokern: {name}: no such file or directory")
        files = []
        for root in roots:
            staged = self.staged_name(root)
            if is_url(root):
                system, path = self.open(root)
                found = self.walk_url(system, system.getFileStatus(path), staged)
            else:
                found = self.walk_path(Path(root).absolute(), staged, ())
            files += [Piece(source, inner, staged, size, 0, size) for source, inner, size in found]
            for source in self.companions(root):
                inner = os.path.splitext(staged)[0] + source[-4:]
                files += [file._replace(staged=inner, argument=staged) for file in self.list_files(source)]
        if not files:
            raise JobError(f"geokern: {name}: the folder holds no files")
        return files

    def companions(self, name: str) -> list[str]:
        """The files that belong to a shapefile; none for any other."""
        stem, extension = os.path.splitext(name)
        spellings = [(stem + other, stem + other.upper()) for other in COMPANIONS if extension.lower() == ".shp"]
        return [found for pair in spellings if (found := next(filter(self.exists, pair), None))]

    def walk_url(self, system: Any, status: Any, staged: str) -> Iterator[tuple[str, str, int]]:
        if not status.isDirectory():
            yield status.getPath().toString(), staged, status.getLen()
            return
        entries = {entry.getPath().getName(): entry for entry in system.listStatus(status.getPath())}
        for name in self.visible(entries):
            yield from self.walk_url(system, entries[name], f"{staged}/{name}")

    def walk_path(self, path: Path, staged: str, parents: tuple[Path, ...]) -> Iterator[tuple[str, str, int]]:
        if not path.is_dir():
            if path.is_file() or not path.exists():
                yield str(path), staged, path.stat().st_size
            elif not parents:
                raise JobError(f"geokern: {path} is a pipe or a device, which executors cannot read", 2)
        elif path.resolve() not in parents:
            for name in self.visible(os.listdir(path)):
                yield from self.walk_path(path / name, f"{staged}/{name}", (*parents, path.resolve()))

    def visible(self, names: Iterable[str]) -> list[str]:
        return sorted(name for name in names if not name.startswith(".") and name not in self.hidden)

    def staged_name(self, name: str) -> str:
        """Keeps the last name, by which parts know a file."""
        folder, slash, last = name.rstrip("/").rpartition("/")
        if last in ("", ".", ".."):
            folder, slash, last = os.path.abspath(name).rpartition("/")
        self.origins.append(folder + slash)
        return f"{STAGED}{len(self.origins) - 1}/{last}"

    def restore_names(self, text: str) -> str:
        # A part that is an input may quote the staged names of another job.
        return re.sub(rf"{STAGED}(\d+)/", lambda found: "".join(self.origins[int(found[1]) :][:1]), text)

    def open(self, url: str) -> tuple[Any, Any]:
        path = self.jvm.org.apache.hadoop.fs.Path(url)
        return path.getFileSystem(self.hadoop), path

    def exists(self, name: str) -> bool:
        if not is_url(name):
            return os.path.exists(name)
        system, path = self.open(name)
        return bool(system.exists(path))

    def download(self, name: str) -> str:
        """A local path for a flag's file or folder."""
        if not self.exists(name):
            raise JobError(f"geokern: {name}: no such file or directory")
        if not is_url(name):
            return name
        copy = place(self.folder, self.staged_name(name))
        for source, target in {name: copy, **{s: copy.with_suffix(s[-4:]) for s in self.companions(name)}}.items():
            system, path = self.open(source)
            system.copyToLocalFile(False, path, self.open(f"file:{target}")[1], True)
        return str(copy)

    def split_layer(self, name: str) -> tuple[str, str]:
        """Splits wards.gpkg:2021 before the colon, unless that is a file's whole name."""
        file, colon, layer = name.rpartition(":")
        # Hadoop cannot even look for a name with a colon on some file systems.
        if file and "/" not in layer and (is_url(name) or not self.exists(name)) and self.exists(file):
            return file, colon + layer
        return name, ""

    def ship(self, path: str) -> str:
        """Sends a file to every executor under a name of its own. A folder goes as a tar archive."""
        copy = str(self.folder / f"geokern-{uuid.uuid4().hex}")
        copy = shutil.make_archive(copy, "tar", path) if os.path.isdir(path) else shutil.copy(path, copy)
        self.sc.addFile(str(self.keep(Path(copy))))
        return os.path.basename(copy)

    def keep(self, path: Path) -> Path:
        """Moves a file to where it lasts as long as the application, since a new executor asks for them all."""
        folder = Path(self.sc._temp_dir)
        return Path(shutil.move(path, folder / path.name))

    def check_destination(self, url: str, files: list[Piece]) -> str:
        system, path = self.open(url)
        full = system.makeQualified(path).toString()
        if any(full in (file.source, f"file:{file.source}") for file in files):
            raise JobError(f"geokern: {url} would overwrite an input; choose another name", 2)
        if system.isDirectory(path):
            raise JobError(f"geokern: {url} is a folder; name a file", 2)
        system.create(draft := self.draft_of(url)).close()
        system.delete(draft, False)
        return url

    def draft_of(self, url: str) -> Any:
        return self.open(f"{url.rpartition('/')[0]}/.geokern-{uuid.uuid4().hex}.draft")[1]

    def upload(self, source: str, url: str) -> None:
        (system, path), draft = self.open(url), self.draft_of(url)
        disk, local = self.open(f"file:{source}")
        # On S3 an object appears whole or not at all, and a rename is a copy that refuses to replace one.
        if url.lower().startswith(("s3:", "s3a:", "s3n:")):
            self.jvm.org.apache.hadoop.fs.FileUtil.copy(disk, local, system, path, False, True, self.hadoop)
            return
        system.setWriteChecksum(False)
        system.copyFromLocalFile(local, draft)

        def rename() -> bool:
            try:
                return bool(system.rename(draft, path))
            except Py4JJavaError as error:  # where HDFS returns false
                if "FileAlreadyExists" not in error.java_exception.getClass().getName():
                    raise
                return False

        if not (rename() or system.delete(path, False) and rename()):
            raise JobError(f"geokern: cannot write {url}; the result is in {draft.toString()}")

    def head(self, source: str) -> str:
        """The path of a local file that starts as this one does."""
        if not is_url(source):
            return source
        (system, path), copy = self.open(source), place(self.folder, f"heads/{uuid.uuid4().hex}")
        with contextlib.closing(system.open(path)) as stream:
            copy.write_bytes(stream.readNBytes(END_BYTES))
        return str(copy)

    def fetch(self, work: Sequence[tuple[int, int, list[str], list[Piece]]]) -> RDD:
        """A partition for each task with its bytes, placed where they are stored if Spark can."""
        jvm, jar = self.jvm, self.folder / f"geokern-{uuid.uuid4().hex}.jar"
        compiler = jvm.org.codehaus.janino.SimpleCompiler()
        name = "Fetch" + uuid.uuid4().hex
        compiler.cook(FETCH.replace("GeokernFetch", name))
        with zipfile.ZipFile(jar, "w") as archive:
            for class_name, code in compiler.getBytecodes().items():
                archive.writestr(class_name + ".class", bytes(code))
        self.sc._jsc.addJar(str(self.keep(jar)))
        function = compiler.getClassLoader().loadClass(name).newInstance()
        conf = jvm.org.apache.spark.util.SerializableConfiguration(self.hadoop)
        function.getClass().getField("conf").set(function, conf)
        requests, pair, sequence = [], jvm.scala.Tuple2, jvm.PythonUtils.toSeq
        for task in work:
            spans = [str(word) for piece in task[3] for span in piece.spans() for word in (piece.source, *span)]
            hosts = []
            if is_url((first := task[3][0]).source):
                system, path = self.open(first.source)
                stored = system.getFileBlockLocations(path, (first.start + first.end) // 2, 1)
                hosts = [host for block in stored or [] for host in block.getHosts() if host != "localhost"]
            requests.append(pair("\0".join([json.dumps(task), *spans]), sequence(hosts)))
        placed = self.sc._jsc.sc().makeRDD(sequence(requests), jvm.scala.reflect.ClassTag.AnyRef())
        return RDD(placed.toJavaRDD().flatMap(function), self.sc, NoOpSerializer())
