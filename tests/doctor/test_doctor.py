import json
import os
import sys
from pathlib import Path

import h5py

from hpcatten.kernels import available_widths


def test_a_sound_stack_passes(command, mpirun):
    done = command("doctor", "--json", env={"PATH": f"{Path(mpirun[0]).parent}{os.pathsep}{os.environ['PATH']}"})
    assert done.returncode == 0, done.stdout
    findings = json.loads(done.stdout)
    assert "joins two ranks" in findings["launcher"]["found"]
    assert findings["hdf5"]["found"].startswith("parallel" if h5py.get_config().mpi else "serial")
    assert findings["vector_width"]["found"].startswith(available_widths()[0])


def test_a_launcher_whose_ranks_are_alone_and_a_wrong_width_are_to_be_fixed(command, mpirun, tmp_path):
    (tmp_path / "mpirun").write_text('#!/bin/sh\nshift 2\n"$@"\n"$@"\n')
    (tmp_path / "mpirun").chmod(0o755)
    path = os.pathsep.join([str(tmp_path), str(Path(sys.executable).parent), os.environ["PATH"]])
    done = command("doctor", env={"PATH": path, "HPCATTEN_VECTOR": "avx1024"})
    assert done.returncode == 1
    assert "believe they are alone" in done.stdout
    assert done.stdout.count("FIX:") == 2
