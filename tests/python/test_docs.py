"""The Python blocks and the `rankmedian` lines of the README and the guides run as written."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", ["docs/tutorial.md", "docs/attributes.md", "docs/costs.md", "README.md"]
)
def test_the_examples_run(cli, monkeypatch, page):
    monkeypatch.setenv("MPLBACKEND", "agg")
    Path("examples").mkdir()
    shutil.copy(ROOT / "examples/cafe.csv", "examples")
    names = {"__name__": "__main__"}
    examples = 0
    for language, code in BLOCK.findall((ROOT / page).read_text("utf-8")):
        if language == "python":
            exec(compile(code, page, "exec"), names)
            examples += 1
            continue
        for line in code.replace("\\\n", " ").splitlines():
            if line.startswith("rankmedian "):
                words = shlex.split(line, comments=True)
                end = next((i for i, word in enumerate(words) if word in ("|", ">")), len(words))
                printed = cli(shlex.join(words[1:end]))
                if words[end : end + 1] == [">"]:
                    Path(words[end + 1]).write_text(printed.out, "utf-8")
                examples += 1
    if not examples:
        pytest.skip(f"{page} has no examples")
