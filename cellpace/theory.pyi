from estimators.theory import *  # noqa: F403
