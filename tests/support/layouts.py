"""One cloud in each layout that says where its points are."""

import struct

import numpy as np
from support.saved_forms import CLOUD, SIZE, lines

COLOURS = np.arange(3 * SIZE).reshape(-1, 3) * 6
PLAIN = lines(CLOUD, " ")
COLOURED = lines(([*p, *c] for p, c in zip(CLOUD, COLOURS, strict=True)), " ")
WITH_NORMALS = lines(([*p, 0.6, 0.0, 0.8] for p in CLOUD), " ")
FACES = "3 0 1 2\n4 2 3 4 5 255 0 0\n"
PROPERTIES = "".join(f"property double {axis}\n" for axis in "xyz") + "".join(
    f"property uchar {colour}\n" for colour in ("red", "green", "blue")
)


def ply(form, rows, before=""):
    header = f"ply\nformat {form} 1.0\ncomment 1 2 3\n{before}element vertex {SIZE}\n{PROPERTIES}"
    faces = "element face 1\nproperty list uchar int vertex_indices\nend_header\n"
    return (header + faces).encode() + rows


def packed(order):
    rows = zip(CLOUD, COLOURS, strict=True)
    return b"".join(struct.pack(f"{order}3d3B", *p, *c) for p, c in rows) + b"\3" + bytes(12)


def each(template):
    return "".join(template.format(*point, k=k + 1, up=k or -1) for k, point in enumerate(CLOUD))


LAYOUTS = {
    "OFF": f"OFF\n{SIZE} 0 0\n{PLAIN}",
    "OFF with comments and faces": f"# a\nOFF # b\n\n{SIZE} 2 0 # c\n# 1 2 3\n{PLAIN}{FACES}",
    "OFF on one line": f"OFF{SIZE} 2 0\n{PLAIN}{FACES}".replace("\n", "\r\n"),
    "OFF with colours": f"OFF\n{SIZE} 0 0\n{COLOURED}",
    "COFF": f"COFF\n{SIZE} 2 0\n{COLOURED}{FACES}",
    "NOFF": f"NOFF\n{SIZE} 0 0\n{WITH_NORMALS}",
    "nOFF": f"nOFF\n3\n{SIZE} 0 0\n{PLAIN}",
    "gudhi's nOFF": f"nOFF\n3 {SIZE} 0 0\n{PLAIN}",
    "PLY": ply("ascii", f"{COLOURED}3 0 1 2\n".encode()),
    "PLY, little-endian": ply("binary_little_endian", packed("<")),
    "PLY, big-endian, after a camera": ply(
        "binary_big_endian", bytes(4) + packed(">"), "element camera 1\nproperty float32 f\n"
    ),
    "OBJ": "mtllib a.mtl\no a\n" + each("v {} {} {} 1 0 0\nvn 0 0 1\n") + "f 1//1 2//1 3//1\n",
    "VTK": f"# vtk DataFile Version 3.0\n1 2 3\nASCII\nDATASET POLYDATA\nPOINTS {SIZE} float\n"
    + lines(CLOUD.reshape(-1, 6), " ")
    + "POLYGONS 1 4\n3 0 1 2\n",
    "PCD": f"VERSION .7\nFIELDS x y z r g b\nWIDTH {SIZE}\nHEIGHT 1\nDATA ascii\n{COLOURED}",
    "XYZ with forces": f"{SIZE}\nProperties=species:S:1:pos:R:3\n" + each("C {} {} {} .1 .2 .3\n"),
    "XYZ with atomic numbers": f"{SIZE}\n\n" + each("6 {} {} {}\n"),
    "SWC": "# a neuron\n" + each("{k} 3 {} {} {} 0.5 {up}\n"),
    "ARFF": "% a\n@relation r\n"
    + "".join(f"@attribute {name} real\n" for name in "abc")
    + "@attribute kind {0,1}\n@data\n"
    + each("{},{},{},1\n"),
    "CloudCompare": "//X Y Z R G B\n" + COLOURED,
    "normals": "x y z nx ny nz\n" + WITH_NORMALS,
    "ParaView": "Normals:0,Normals:1,Normals:2,Points:0,Points:1,Points:2\n"
    + each("0.6,0,0.8,{},{},{}\n"),
    "scikit-learn": f"{SIZE},3,cat,dog\n" + each("{},{},{},1\n"),
}
