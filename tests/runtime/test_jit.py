import shutil
import subprocess
import sys

from bayestar_wf.runtime.fingerprints import PACKAGE


def test_jobs_that_compile_a_kernel_at_once_leave_a_sound_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESTAR_WF_CACHE", str(tmp_path))
    code = (
        "import numpy as np; from bayestar_wf.sightlines import covariance as c; print(flush=True); input()\n"
        "q = c.precision_matrices(np.eye(3), np.ones(120), 1.5)\n"
        "print(float(np.sum(q)), sum(c._invert.stats.cache_hits.values()))"
    )

    def at_once(count):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        jobs = [subprocess.Popen([sys.executable, "-c", code], **pipes) for _ in range(count)]
        assert all(job.stdout.readline() for job in jobs)
        for job in jobs:
            print(file=job.stdin, flush=True)
        return {tuple(job.communicate()[0].split()) for job in jobs}

    ((value, hits),) = at_once(3)
    assert hits == "0"
    assert at_once(1) == {(value, "1")}


def test_a_copy_of_the_package_uses_the_same_kernels(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESTAR_WF_CACHE", str(tmp_path / "cache"))
    code = "from bayestar_wf.runtime import warming as w; w.warm_up(); print(w.__file__, w._nothing.stats.cache_hits)"

    def is_cached(copy):
        shutil.copytree(PACKAGE, tmp_path / copy / PACKAGE.name, ignore=shutil.ignore_patterns("__pycache__"))
        said = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path / copy, text=True)
        assert said.startswith(str(tmp_path / copy))
        return ": 1" in said

    assert [is_cached("first"), is_cached("second")] == [False, True]
