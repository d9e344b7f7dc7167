"""Check that each folder of cpp/src includes only itself and the folders below it."""

import re
import sys
from pathlib import Path

CPP = Path(__file__).resolve().parents[1] / "cpp"
#: From the bottom up, each folder with the public headers that it implements. The C interface only
#: scores, so it lies below the learners.
LAYERS = {
    "platform": ["execution.hpp"],
    "ranking": ["distributions.hpp", "permutation.hpp", "ranking.hpp"],
    "consensus": ["consensus.hpp"],
    "data": ["dataset.hpp"],
    "model": ["explain.hpp", "model.hpp", "neighbors.hpp"],
    "c": ["rankmedian.h"],
    "learn": [],
    "summary": ["summary.hpp"],
    "people": ["people.hpp", "rankmedian.hpp"],
}
#: A public header that is not listed belongs to the lowest folder with a source file of its name,
#: or else to the learners.
TOP = "learn"
INCLUDE = re.compile(r'^\s*#\s*include\s*(?:"([^"]+)"|<([^>]+)>)', re.MULTILINE)
THIRD_PARTY = ("Eigen/", "omp.h", "pybind11/", "Python.h")


def layer_of(name):
    """`name` is a path as it is included."""
    folder, _, rest = name.partition("/")
    if folder != "rankmedian":
        return folder
    source = Path(rest).with_suffix(".cpp")
    listed = (layer for layer, headers in LAYERS.items() if rest in headers)
    named = (layer for layer in LAYERS if (CPP / "src" / layer / source).exists())
    return next(listed, None) or next(named, TOP)


def faults_of(name, text):
    order = list(LAYERS)
    if (own := layer_of(name)) not in order:
        yield f"its folder is not among the layers of {Path(__file__).name}"
        return
    is_public = name.startswith("rankmedian/")
    for ours, other in INCLUDE.findall(text):
        if is_public and (
            other.startswith(THIRD_PARTY) or (ours and not ours.startswith("rankmedian/"))
        ):
            yield f"a public header may not include {ours or other}"
        elif other.startswith("rankmedian/") or ours:
            layer = layer_of(ours or other)
            if layer not in order[: order.index(own) + 1] or ".." in ours:
                yield f"{own} may not include {ours or other}, which is not in or below it"


def main():
    faults = [
        f"{path.relative_to(CPP.parent)}: {fault}"
        for root in (CPP / "include", CPP / "src")
        for path in sorted(root.rglob("*.[ch]*"))
        for fault in faults_of(path.relative_to(root).as_posix(), path.read_text("utf-8"))
    ]
    return "\n".join(faults) or 0


if __name__ == "__main__":
    sys.exit(main())
