"""A run in object storage, such as S3.

`mirror` and `snapshot` also take a run in a folder, and hand it on unchanged.
"""
