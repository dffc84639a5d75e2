from doryben.compare.compare import Witness as Witness
