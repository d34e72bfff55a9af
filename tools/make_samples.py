"""Write the synthetic series in sample_data/."""

from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo

import tariff_samples

from eaprice.samples.paper import ALIKE, UNEQUAL, sample_files

ROOT = Path(__file__).resolve().parents[1] / "sample_data"
HELSINKI = ZoneInfo("Europe/Helsinki")

for name, recipe, days in (("paper", ALIKE, 1), ("community", UNEQUAL, 7)):
    (ROOT / name).mkdir(exist_ok=True)
    for file, content in sample_files(recipe, date(2026, 6, 15), days, HELSINKI).items():
        (ROOT / name / file).write_bytes(content)

for file, text in tariff_samples.sample_files().items():
    path = ROOT / "tariffs" / file
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode())
