"""Throw-away workflow folders, in which the real commands run."""

import json
import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from herbivory.io.digest import checksum

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
SWEEP = "model: sun2014\nvary: {tau: [1, 3, 4, 5]}\nchunk: 2\ntime: {end: 600, discard: 400}\n"


def tool(name):
    """A program in the environment that `make test-all` sets up."""
    return next(BIN.parent.glob(f"tools/*/{name}"))


@dataclass
class Study:
    folder: Path
    env: dict = field(default_factory=dict)

    @classmethod
    def new(cls, folder, papers=(), **sweeps):
        folder.mkdir(parents=True, exist_ok=True)
        (study := cls(folder)).run("herbivory", "init", ".")
        study.write("config/config.yaml", f"papers: [{', '.join(papers)}]\n")
        for name, text in sweeps.items():
            study.write(f"config/sweeps/{name}.yaml", text)
        return study

    @classmethod
    def clone(cls, folder):
        ignored = (".git", ".venv", ".snakemake", ".*_cache", "__pycache__", "results", "site", "wheels")
        return cls(shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(*ignored)))

    def __truediv__(self, name):
        return self.folder / name

    def copy(self, folder):
        return Study(shutil.copytree(self.folder, folder), dict(self.env))

    def write(self, name, text):
        (self / name).parent.mkdir(parents=True, exist_ok=True)
        (self / name).write_text(text, encoding="utf-8")

    def edit(self, name, old, new):
        text = (self / name).read_text(encoding="utf-8")
        assert old in text
        self.write(name, text.replace(old, new, 1))

    def start(self, *command, **options):
        env = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"} | self.env
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen(command, cwd=self.folder, env=env, encoding="utf-8", **pipes, **options)

    def run(self, *command, status=0, **options):
        process = self.start(*map(str, command), **options)
        output = process.communicate()[0]
        assert process.returncode == status and "Traceback" not in output, output[-4000:]
        return output

    def follow(self, page):
        """Run the `sh` and `python` blocks of a page. Any other but `bash` and `text` is the file that it names."""
        script = ""
        for language, block in re.findall(r"```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
            if language == "python":
                script += block
            elif language == "sh":
                self.run("sh", "-ec", block)
            elif language not in ("bash", "text"):
                name, _, content = block.removeprefix("# ").partition("\n")
                if (self / name).exists():
                    assert (self / name).read_text(encoding="utf-8") == content
                self.write(name, content)
        self.run(sys.executable, "-c", script)

    def build(self, *arguments, cores=2):
        """Run Snakemake, and count the jobs of each rule."""
        output = self.run("snakemake", "--cores", cores, *arguments)
        return Counter(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE))

    def planned(self, *arguments):
        """The files that a build would write, besides its tasks."""
        output = self.run("snakemake", "--cores", 2, "--dry-run", *arguments)
        return {
            path
            for line in re.findall(r"rule (?!write_tasks)\w+:\n(?:    input: .*\n)?    output: (.*)", output)
            for path in line.split(", ")
        }

    def snapshot(self):
        """The time and the size of everything but Snakemake's own files and the package."""
        paths = (path for path in self.folder.rglob("*") if not {".snakemake", "src"} & set(path.parts))
        return {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in paths}

    def verdicts(self, paper):
        return {
            row["id"]: row["verdict"]
            for row in json.loads((self / f"results/papers/{paper}/verdicts.json").read_bytes())
        }

    def checksums(self, folder="results"):
        files = (
            path
            for path in (self / folder).rglob("*")
            if path.suffix in (".nc", ".csv", ".png", ".pdf", ".html")
        )
        return {
            str(path.relative_to(self / folder)): checksum(path)
            for path in files
            if ".work" not in path.parts
        }
