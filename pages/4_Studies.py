from uavnoma.dashboard.shell import page
from uavnoma.dashboard.studies.page import show_studies

with page("Studies", "One drop proves little: compare the algorithms over many random ones."):
    show_studies()
