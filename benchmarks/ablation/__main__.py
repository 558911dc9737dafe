import argparse

from benchmarks import ablation
from benchmarks.ablation.mechanisms import MECHANISMS

parser = argparse.ArgumentParser(
    "python -m benchmarks.ablation",
    description=ablation.__doc__,
    formatter_class=argparse.RawTextHelpFormatter,
)
parser.add_argument("words", nargs="*", metavar="WORD")
parser.add_argument("--together", action="store_true", help="switch all the chosen ones off at once")
parser.add_argument("--every-scene", action="store_true")
parser.add_argument("--rows", type=int, default=ablation.ROWS)
arguments = parser.parse_args()
chosen = [each for each in MECHANISMS if any(word in each.name for word in arguments.words or [""])]
if not chosen:
    parser.error(f"no mechanism has such a name; there are: {'; '.join(each.name for each in MECHANISMS)}")
trials = [chosen] if arguments.together else [[each] for each in chosen]
for row in ablation.compare(trials, arguments.rows, arguments.every_scene):
    print(" | ".join(row), flush=True)
