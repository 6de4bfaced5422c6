"""The real data of `heldout.py`. The lists were fixed before any of them was fitted.

The constants of `predictive` were then set partly on them, so `FURTHER` lists columns that had no
part in that.

Data sets of R are read from a folder of CSV files under their R names, or else fetched.
"""

from functools import cache
from pathlib import Path

import pandas as pd
import statsmodels.api as sm
from sklearn import datasets

R_PACKAGES = {"cats": "MASS", "crabs": "MASS", "SP500": "MASS", "thyroid": "mclust"}
R_PACKAGES |= {"pbc": "survival", "veteran": "survival"}
SKLEARN = ("iris", "wine", "breast_cancer", "diabetes")
MOST_ROWS = 3000

# A star marks a column that is known to have several peaks, or is a pool of distinct groups.
COLUMNS = """airquality:Ozone airquality:Wind airquality:Temp cars:dist cats:Hwt crabs:CL
faithful:waiting* LakeHuron:x mtcars:hp pbc:age pbc:bili pbc:chol quakes:mag quakes:stations
quakes:depth* rivers:x SP500:x swiss:Education swiss:Catholic* thyroid:T4 thyroid:TSH veteran:time
engel:income nile:volume sunspots:SUNACTIVITY macrodata:infl star98:PERBLACK randhie:mdvis
statecrime:murder breast_cancer:area_error breast_cancer:mean_texture wine:magnesium diabetes:bmi
iris:sepal_width""".split()  # noqa: SIM905
FURTHER = """anes96:popul anes96:age cancer:population ccard:AVGEXP ccard:INCOME elnino:JAN
elnino:JUL fair:affairs grunfeld:invest grunfeld:capital heart:age interest_inflation:Dp
modechoice:gc modechoice:invt modechoice:hinc scotland:YES stackloss:STACKLOSS strikes:duration
statecrime:poverty star98:PERSPENK""".split()  # noqa: SIM905
PAIRS = """airquality:Ozone,Wind cars:speed,dist cats:Bwt,Hwt faithful:eruptions,waiting*
pbc:bili,chol quakes:mag,stations thyroid:T4,T3 engel:income,foodexp macrodata:infl,unemp
breast_cancer:mean_area,mean_texture wine:alcohol,malic_acid diabetes:bmi,bp""".split()  # noqa: SIM905
# The label comes first. Tasks with more than three measurements use copula components.
TASKS = """iris:target,sepal_length,sepal_width iris:target,petal_length,petal_width
wine:target,alcohol,flavanoids breast_cancer:target,mean_radius,mean_texture
breast_cancer:target,worst_area crabs:sex,FL,RW cats:Sex,Bwt,Hwt thyroid:Diagnosis,T4,TSH
pbc:ascites,bili,age anes96:vote,age,selfLR thyroid:Diagnosis,RT3U,T4,T3,TSH,DTSH
wine:target,alcohol,malic_acid,ash,magnesium,color_intensity,proline""".split()  # noqa: SIM905


@cache
def table(name, folder):
    """Return a whole data set, with underscores for the spaces and dots in its names."""
    if name in SKLEARN:
        options = {"scaled": False} if name == "diabetes" else {}
        frame = getattr(datasets, f"load_{name}")(as_frame=True, **options).frame
    elif hasattr(sm.datasets, name):
        frame = getattr(sm.datasets, name).load_pandas().data
    elif folder is not None and (Path(folder) / f"{name}.csv").exists():
        frame = pd.read_csv(Path(folder) / f"{name}.csv")
    else:
        frame = sm.datasets.get_rdataset(name, R_PACKAGES.get(name, "datasets"), cache=True).data
        if name in ("LakeHuron", "rivers", "SP500"):
            frame = frame.iloc[:, -1:].set_axis(["x"], axis=1)
    return frame.rename(
        columns=lambda c: c.removesuffix(" (cm)").replace(" ", "_").replace(".", "_")
    )


def read(entry, folder):
    """Return the complete rows of an entry in the lists, or a sample of them if they are many."""
    name, columns = entry.rstrip("*").split(":")
    frame = table(name, folder)[columns.split(",")].dropna()
    return frame.sample(MOST_ROWS, random_state=0) if len(frame) > MOST_ROWS else frame
