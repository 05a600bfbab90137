"""A run in object storage, such as S3. A run in a folder passes through `mirror` and `snapshot`."""
