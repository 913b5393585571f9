"""Tests of the harness: python -m unittest discover -s bench"""

import json
import os
import sys
import tempfile
import types
import unittest
from pathlib import Path
from unittest import mock

from harness import Bench, BenchError, Report, figure, times
from harness.bench import cached
from run import publish


class HarnessTest(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.bench = Bench(1, self.folder)

    def test_memory_is_the_commands_own(self) -> None:
        ballast = b"x" * 200_000_000
        run = self.bench.call([sys.executable, "-c", "held = b'x' * 60_000_000"])
        self.assertTrue(60 < run.peak_mb < len(ballast) / 2e6, run.peak_mb)

    def test_handicaps_are_removed(self) -> None:
        with mock.patch.dict(os.environ, OPENBLAS_CORETYPE="Prescott"):
            run = self.bench.call(["sh", "-c", "echo $OPENBLAS_CORETYPE-$EXTRA"], env={"EXTRA": "1"})
        self.assertEqual(run.stdout, "-1\n")

    def test_failures_are_not_timings(self) -> None:
        with self.assertRaisesRegex(BenchError, "status 3:\nwhy"):
            self.bench.time(["sh", "-c", "echo why >&2; exit 3"])
        with self.assertRaisesRegex(BenchError, "more than 0.1 s"):
            self.bench.time(["sleep", 60], timeout=0.1)
        for theirs in ([float("nan")], [1.2], []):
            with self.assertRaises(BenchError):
                Report().agree("z", [1.0], theirs, 0.1)

    def test_data_are_made_again_only_when_their_stamp_changes(self) -> None:
        fill = mock.Mock()
        for stamp in "aab":
            cached(self.folder / "data", stamp, fill)
        self.assertEqual(fill.call_count, 2)

    def test_figures(self) -> None:
        self.assertEqual([figure(x) for x in (1234.5, 0.04561, 9.996)], ["1,230", "0.0456", "10.0"])
        self.assertEqual([times(3.04), times(0.5)], ["3.0× faster", "2.0× slower"])

    def test_a_suite_rewrites_its_own_section_alone(self) -> None:
        docs, readme = self.folder / "docs", self.folder / "README.md"
        docs.mkdir()
        readme.write_text("# Front\n")
        page = docs / "benchmarks.md"
        page.write_text("# Head\n")
        other = docs / "other.md"
        other.write_text("# Other\n")
        for name, text, ratio in ("b", "old b", 2), ("a", "only a", 0.5), ("b", "new b", 4):
            suite, report = types.ModuleType(name), Report([text])
            vars(suite).update(TITLE=name, PEERS=[])
            report.headline(name, "peer", ratio)
            report.headline(name, "slow peer", 100)
            report.on_page("other.md").text(f"beside {text}")
            publish(docs, name, suite, report, ["a", "b"])
        self.assertRegex(other.read_text(), "(?s)^# Other.*beside only a.*beside new b")
        self.assertNotIn("beside", page.read_text())
        self.assertRegex(page.read_text(), "(?s)^# Head.*only a.*--only a.*new b")
        self.assertNotIn("old b", page.read_text())
        kept = json.loads((docs / "images" / "speed.json").read_text())
        self.assertEqual([entry["headlines"][0]["ratio"] for entry in kept.values()], [0.5, 4])
        self.assertIn("| a | peer | 2.0× slower |\n| b | peer | 4.0× faster |\n<!-- end", readme.read_text())
        self.assertTrue((docs / "images" / "speed.png").read_bytes().startswith(b"\x89PNG"))
