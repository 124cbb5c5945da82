"""Makes the zip that runs on Windows wherever it is unpacked. It needs uv, on any system."""

import argparse
import re
import shutil
import subprocess
import tempfile
from importlib import metadata
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
LIBRARIES = Path("python", "Lib", "site-packages")
LICENCE = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)


def add_python(embeddable: Path, folder: Path, tag: str) -> None:
    python = folder / "python"
    shutil.unpack_archive(embeddable, python, "zip")
    paths = python / f"python{tag}._pth"
    if not paths.exists():
        raise SystemExit(
            f"{embeddable} is not an embeddable Python 3.{tag[1:]}, as the wheel needs."
        )
    # With no "import site", another Python on the machine cannot lend this one its libraries.
    write_for_windows(paths, f"python{tag}.zip\n.\nLib\\site-packages\n")


def add_libraries(wheel: Path, folder: Path, tag: str) -> None:
    """pip would choose the dependencies of the system that it runs on, and miss Windows' own."""
    target = folder / LIBRARIES
    install = ["uv", "pip", "install", "--quiet", "--only-binary=:all:", "--link-mode=copy"]
    windows = ["--python-platform=x86_64-pc-windows-msvc", f"--python-version=3.{tag[1:]}"]
    wanted = ["--constraints=constraints.txt", f"crtcea[all] @ {wheel.resolve().as_uri()}"]
    subprocess.run([*install, *windows, f"--target={target}", *wanted], check=True, cwd=HERE)
    # The libraries' own tests are thousands of files, with the longest paths.
    for unwanted in (target / "bin", *target.rglob("tests")):
        shutil.rmtree(unwanted, ignore_errors=True)
    for trace in target.glob("*.dist-info/direct_url.json"):  # It names the builder's folder.
        trace.unlink()


def add_own_files(folder: Path) -> None:
    for file in (HERE / "contents").iterdir():
        write_for_windows(folder / file.name, file.read_text(encoding="utf-8"))
    unwanted = shutil.ignore_patterns("embedding", "__pycache__")
    for name in ("docs", "examples"):
        shutil.copytree(ROOT / name, folder / name, ignore=unwanted)


def list_licences(folder: Path) -> None:
    lines = ["What this folder holds, and where each licence is.", ""]
    lines += ["Python", "    python\\LICENSE.txt"]
    libraries = metadata.distributions(path=[str(folder / LIBRARIES)])
    for library in sorted(libraries, key=lambda library: library.name.lower()):
        files = [
            str(LIBRARIES / file).replace("/", "\\")
            for file in library.files or ()
            if LICENCE.search(str(file)) and (folder / LIBRARIES / file).exists()
        ]
        if not files:
            raise SystemExit(f"{library.name} has no licence file, so it cannot be passed on.")
        lines += [f"{library.name} {library.version}", *(f"    {file}" for file in files)]
    write_for_windows(folder / "LICENCES.txt", "\n".join(lines) + "\n")


def write_for_windows(path: Path, text: str) -> None:
    """Without carriage returns, the command prompt can miss a script's labels."""
    path.write_text(text, encoding="utf-8", newline="\r\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("embeddable", type=Path, help="the zip of Windows' embeddable Python")
    parser.add_argument(
        "wheel", type=Path, help="crtcea's Windows wheel, beside which the zip goes"
    )
    given = parser.parse_args()
    name = re.fullmatch(r"(crtcea-[^-]+)-cp(\d+)-cp\d+-win_amd64\.whl", given.wheel.name)
    if name is None:
        parser.error(f"{given.wheel} is not a wheel of crtcea for 64-bit Windows")
    release, tag = name.groups()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        add_python(given.embeddable, folder, tag)
        add_libraries(given.wheel, folder, tag)
        add_own_files(folder)
        list_licences(folder)
        # It has no top folder, because Extract All makes one with the zip's name.
        print(shutil.make_archive(str(given.wheel.with_name(f"{release}-windows")), "zip", folder))


if __name__ == "__main__":
    main()
