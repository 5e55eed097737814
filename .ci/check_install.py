"""Install from the sdist, the wheel and a git URL, each alone in an empty environment, and use the result."""

import subprocess
import sys
import tempfile
import venv
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
SESSION = (
    ("collapse asia xray dysp -o local.bif", "either"),
    ("query local.bif dysp -e xray=yes", "0.6408"),
    ("convert local.bif local.html", "local.html"),
    ("sample local.bif -n 1000 --seed 1 -o rows.csv", ""),
    ("fit asia rows.csv --keep xray --keep dysp -o fitted.xdsl", ""),
    ("predict fitted.xdsl rows.csv dysp -o scored.parquet", ""),
)


def check(source: str, folder: Path) -> None:
    venv.create(folder, with_pip=True)
    subprocess.run([folder / "bin/python", "-m", "pip", "install", "--quiet", source], check=True, cwd=folder)

    def bnhull(arguments: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            [folder / "bin/bnhull", *arguments.split()], capture_output=True, text=True, cwd=folder
        )

    for arguments, expected in SESSION:
        done = bnhull(arguments)
        if done.returncode or expected not in done.stdout + done.stderr:
            sys.exit(f"bnhull {arguments} failed after installing {source}:\n{done.stdout}{done.stderr}")
    hint = bnhull("draw asia -o asia.svg")
    if hint.returncode != 2 or "[draw]" not in hint.stderr or len(hint.stderr.splitlines()) != 1:
        sys.exit(f"A missing extra should give a one-line hint, not:\n{hint.stderr}")
    print(f"ok: {source}", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        subprocess.run(
            [sys.executable, "-m", "build", "--quiet", "--outdir", scratch / "dist", PROJECT], check=True
        )
        sources = [*map(str, sorted((scratch / "dist").iterdir())), f"git+{PROJECT.as_uri()}"]
        for number, source in enumerate(sources):
            check(source, scratch / str(number))


if __name__ == "__main__":
    main()
