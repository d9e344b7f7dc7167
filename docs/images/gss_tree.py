"""Draw gss-tree.png: python docs/images/gss_tree.py ../shared/data/surveys/gss_job_values.csv"""

import sys
from pathlib import Path

import pandas as pd
from PIL import Image

from rankmedian import CRITRanker, plot

table = pd.read_csv(sys.argv[1])
ranker = CRITRanker(max_depth=3, min_samples_leaf=100, random_state=0)
ranker.fit(table.iloc[:, :-5], table.iloc[:, -5:])
path = Path(__file__).with_name("gss-tree.png")
plot.tree(ranker).figure.savefig(path, dpi=110)
Image.open(path).quantize(128).save(path, optimize=True)
