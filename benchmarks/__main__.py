"""vectfitX against vectfitX.m under Octave, scikit-rf and pyvectorfit, on the same work."""

from importlib.util import find_spec

from compat_tests import originals

from . import cases, contestants

parser = cases.parser(__doc__)
parser.add_argument("--only", default="", help="run the cases whose name holds this text")
args = parser.parse_args()

original = originals.locate(originals.folder())[0]["vectfitX"].get("vectfitX.m")
if original is None:
    print("vectfitX.m is left out: see matlab_reference/README.md")
peers = {
    "scikit-rf": ("skrf", contestants.scikit_rf),
    "pyvectorfit": ("pyvectorfit", contestants.pyvectorfit),
}
for name, (module, _) in list(peers.items()):
    if not find_spec(module):
        print(f"{name} is left out: it is not installed")
        del peers[name]

names = [*cases.PUBLISHED, *cases.SYNTHETIC, *(f"{name}, no noise" for name in cases.SYNTHETIC)]
if not (args.data / "published").is_dir():
    print(f"the published cases are left out: no published/ in {args.data}")
    names = names[len(cases.PUBLISHED) :]

print("| case | program | seconds | times the port's | peak MB | rms error |")
print("| --- | --- | --- | --- | --- | --- |")
for name in (name for name in names if args.only in name):
    case = cases.build(name, args.data)
    results = {
        "vectfitx": contestants.in_python(contestants.port, case, (None,)),
        "vectfitx, QR alone": contestants.in_python(contestants.port_qr, case, (None,)),
    }
    if original is not None:
        results["vectfitX.m"] = contestants.in_octave(case, original.parent)
    for peer, (_, make) in peers.items():
        results[peer] = contestants.in_python(make, case, (1, 2))
    for program, (seconds, megabytes, error) in results.items():
        ratio = seconds / results["vectfitx"].seconds
        print(
            f"| {name} | {program} | {seconds:.3g} | {ratio:.2f} | {megabytes:.0f} | {error:.4e} |",
            flush=True,
        )
