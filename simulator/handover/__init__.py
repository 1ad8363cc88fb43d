"""When a UE changes cell. One file a rule, beside the kernels that it needs."""
