"""Working through photos and clips, on this machine or on a Dask cluster. Not a public interface.

`detect`, `redact` and `video` each hold one command's job. `plan` and `clip_tasks` name the
outputs, and `run` gives each task to the job.
"""
