"""Readers of users' files. Each gives a result or an `InputError` that says where and why."""
