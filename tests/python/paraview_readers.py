"""Run by ParaView's Python: prints what each of its readers finds of a field in the last frame."""

import json
import sys

from paraview import simple

index, name = sys.argv[1:]
found = []
for reader in (
    simple.XDMFReader(FileNames=[index]),
    simple.Xdmf3ReaderS(FileName=[index]),
    simple.Xdmf3ReaderT(FileName=[index]),
):
    reader.UpdatePipelineInformation()
    times = list(reader.TimestepValues)
    reader.UpdatePipeline(times[-1])
    field = reader.CellData[name]
    found.append(
        {
            "times": times,
            "bounds": reader.GetDataInformation().GetBounds(),
            "range": field.GetRange(),
            # Xdmf3ReaderS does not colour by a field that only some blocks have.
            "partial": bool(field.GetIsPartial()),
        }
    )
print(json.dumps(found))
