from data_loaders import Dataset
from data_loaders.tables.dataset import TableProblem
from picard_lab.kinds.table.exports import EXPORTS
from picard_lab.kinds.table.pictures import pictures
from picard_lab.kinds.table.recommending import recommend
from picard_lab.model import removal
from picard_lab.model.contract import Kind

LABELS = ("signal", "artefact", "noise", "drift", "mains hum")
KIND: Kind[Dataset, TableProblem] = Kind(
    labels=LABELS,
    pictures=pictures,
    exports=EXPORTS,
    clean=removal.clean,
    apply=removal.apply,
    recommend=recommend,
)
