"""Jobs, when they are due, and the processes that do them."""

from graypoint.daemon.work.digests import Content, digest
from graypoint.daemon.work.job import Job, MadeWith, Outcome, Previous, load_corrector, run_job, write_failure

__all__ = ["Content", "Job", "MadeWith", "Outcome", "Previous", "digest", "load_corrector", "run_job", "write_failure"]
