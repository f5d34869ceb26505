"""The order, the errors and the time of the default fit, free and passive, on every public file."""

import time
import warnings

from vectfitx import fit, read_response

from . import cases

# The kind of each file that does not name its own. The others are no networks, and have no passive fit.
KINDS = {"published/fdne.txt": "Y"}
OTHERS = ["published/fdne.txt", "published/ex2_Y.mat", "published/ex4_S.mat"]

parser = cases.parser(__doc__)
parser.add_argument("--only", nargs="+", default=[""], metavar="TEXT", help="files with this in their name")
parser.add_argument("--skip", nargs="+", default=[], metavar="TEXT", help="files with this in their name")
args = parser.parse_args()
warnings.simplefilter("ignore")


def row(name: str, passive: bool) -> str:
    response = read_response(args.data / name)
    parameter = KINDS.get(name, response.parameter)
    if passive and parameter is None:
        return "| | | | |"
    start = time.perf_counter()
    model = fit(response, parameter=parameter, passive=passive)
    seconds = time.perf_counter() - start
    loaded = "" if model.loaded_error is None else f"{model.loaded_error:.2g}"
    kinds = ", ".join(finding.kind for finding in model.findings)
    return f"{model.order} | {model.error:.2g} | {loaded} | {seconds:.2f} | {kinds} |"


names = [
    f"{folder}/{path.name}"
    for folder in ("networks", "measured", "channels")
    for path in sorted((args.data / folder).iterdir())
]
columns = "order | error | under load | seconds | findings"
print(f"| file | free: {columns} | passive: {columns} |")
print("| --- " * 11 + "|")
for name in names + OTHERS:
    if any(text in name for text in args.only) and not any(text in name for text in args.skip):
        print(f"| {name.split('/')[1]} | {row(name, False)} {row(name, True)}", flush=True)
