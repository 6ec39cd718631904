"""Build the wheel, install it outside the checkout, and predict from an unrelated folder with no set-up."""

import csv
import os
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
METHOD = ["--column", "Rtx-5MS 30 m x 0.25 mm x 0.25 um", "--oven", "40 C (1 min), 10 C/min to 320 C (5 min)"]
METHOD += ["--inlet", "1.2 mL/min", "--outlet", "vacuum"]
DECANE_S = 416.8005  # Run 1 of tests/data/exact_times.csv.


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, CHECKOUT], check=True)
        venv.create(folder / "env", symlinks=True)
        python = folder / "env" / "bin" / "python"
        subprocess.run([*pip, "--python", python, "install", "--no-deps", *folder.glob("*.whl")], check=True)
        # The dependencies are borrowed from this environment. A plain path does not bring its editable thermodb.
        packages = next((folder / "env" / "lib").glob("python*/site-packages"))
        (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
        environment = {key: value for key, value in os.environ.items() if key not in ("THERMODB_DB", "PYTHONPATH")}
        environment |= {"XDG_DATA_HOME": str(folder / "data"), "HOME": str(folder)}

        def output(*command: str | Path) -> str:
            return subprocess.check_output(command, cwd=folder, env=environment, text=True)

        installed = Path(output(python, "-c", "import thermodb; print(thermodb.__file__)").strip()).parent
        assert installed.is_relative_to(packages), installed
        for part in ("py.typed", "web/static", "web/templates"):
            assert (installed / part).exists(), f"the wheel lacks {part}"
        table = output(python.with_name("thermodb"), "predict", "decane", *METHOD, "--format", "csv")
        (peak,) = csv.DictReader(table.splitlines())
        assert abs(float(peak["tr_min"]) * 60 - DECANE_S) < 0.001, peak
    print("The wheel installs and predicts outside the checkout.")


if __name__ == "__main__":
    main()
