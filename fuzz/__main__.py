"""Fuzz each parser in turn. An input that causes a fault is kept, and the exit status is then 1."""

import argparse
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from fuzz.targets import TARGETS


def fuzz(name: str, seconds: int, findings: Path) -> bool:
    """Whether the target got through its time without a fault."""
    with tempfile.TemporaryDirectory() as corpus:
        seeds = TARGETS[name].seeds()
        for number, seed in enumerate(seeds):
            Path(corpus, str(number)).write_bytes(seed)
        longest = max(8192, 2 * max(map(len, seeds)))  # A longer seed would be cut short.
        limits = [f"-max_total_time={seconds}", f"-max_len={longest}", "-timeout=20", "-rss_limit_mb=2048"]
        command = [sys.executable, "-m", "fuzz.worker", name, corpus, f"-artifact_prefix={findings / name}-"]
        done = subprocess.run([*command, *limits], capture_output=True, text=True, errors="replace")
    if runs := done.returncode == 0 and re.search(r"Done (\d+) runs", done.stderr):
        print(f"{name}: no fault in {int(runs[1]):,} inputs", flush=True)
        return True
    log = [line for line in done.stderr.splitlines() if not line.startswith(("#", "INFO"))]
    print(f"{name}: FAULT", done.stdout, *log[-20:], sep="\n", flush=True)
    return False


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m fuzz", description=__doc__)
    parser.add_argument(
        "targets", nargs="*", metavar="TARGET", help=f"of {', '.join(TARGETS)}; all by default"
    )
    parser.add_argument("--seconds", type=int, default=20, metavar="N", help="for each target (default: 20)")
    parser.add_argument("--findings", type=Path, default=Path("build/fuzz"), help="where faulty inputs go")
    arguments = parser.parse_args()
    if unknown := set(arguments.targets) - set(TARGETS):
        parser.error(f"unknown target {min(unknown)!r}; choose from {', '.join(TARGETS)}")
    if arguments.seconds < 1:
        parser.error("--seconds must be at least 1")
    arguments.findings.mkdir(parents=True, exist_ok=True)
    passed = [fuzz(name, arguments.seconds, arguments.findings) for name in arguments.targets or TARGETS]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
