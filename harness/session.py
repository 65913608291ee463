"""The worker processes that a command uses, and the stages that run on them."""


class Session:
    def __enter__(self) -> "Session":
        return self

    def __exit__(self, *exception: object) -> None:
        pass
