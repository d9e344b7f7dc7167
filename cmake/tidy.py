"""Run clang-tidy on all C and C++ code, or on the files given. `make lint` calls this."""

import argparse
import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "build" / "lint"
PARTS = ["PYTHON", "TESTS", "BENCHMARKS", "FUZZ"]


def configure():
    """Writes the compile commands, and returns the files that have one."""
    options = [f"-DRANKMEDIAN_{part}=ON" for part in PARTS]
    options += ["-DCMAKE_EXPORT_COMPILE_COMMANDS=ON", f"-DPython_EXECUTABLE={sys.executable}"]
    command = ["cmake", "-S", ROOT, "-B", BUILD, "-G", "Ninja", "--log-level=WARNING", *options]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    commands = json.loads((BUILD / "compile_commands.json").read_text())
    return [Path(entry["file"]) for entry in commands]


def compiler_headers():
    """The folder of the compiler's own headers. clang-tidy comes without omp.h."""
    command = [*shlex.split(os.environ.get("CXX", "c++")), "-print-file-name=include"]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    built = configure()
    examples = [*ROOT.glob("examples/*/*.c"), *ROOT.glob("examples/*/*.cpp")]
    files = [file.resolve() for file in arguments.files] or built + examples
    tidy = ["clang-tidy", "--quiet", f"--extra-arg=-idirafter{compiler_headers()}"]

    def check(file):
        flags = ["-p", BUILD] if file in built else ["--", f"-I{ROOT / 'cpp' / 'include'}"]
        result = subprocess.run([*tidy, file, *flags], capture_output=True, text=True)
        if result.returncode != 0:
            print(result.stdout + result.stderr, flush=True)
        return result.returncode != 0

    with ThreadPoolExecutor(arguments.jobs) as pool:
        failures = sum(pool.map(check, files))
    print(f"clang-tidy found faults in {failures} of {len(files)} files")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
