"""Calls, processes and scheduling.

Procedures call each other as Python functions. To stop a process, a function returns SUSPENDED;
each caller then saves itself as a `Frame` and does the same. The scheduler resumes the frames one
at a time, so between turns every process is plain data that a checkpoint can write.
"""
