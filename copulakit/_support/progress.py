"""A progress bar on standard error."""

from types import TracebackType


class Progress:
    """Shows the present stage of a fit and its best objective. Does nothing unless `shown`."""

    def __init__(self, shown: bool) -> None:
        self._bar, self.heading = None, ""  # it stands before each stage
        if shown:
            from tqdm import tqdm

            self._bar = tqdm(leave=False, unit=" steps", dynamic_ncols=True)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if self._bar is not None:
            self._bar.close()

    def begin(self, stage: str, n_steps: int | None = None) -> None:
        if self._bar is not None:
            self._bar.set_description_str(self.heading + stage, refresh=False)
            self._bar.total = n_steps
            self._bar.reset()

    def step(self, value: float | None = None) -> None:
        if self._bar is not None:
            if value is not None:
                self._bar.set_postfix_str(f"{value:.4f} per row", refresh=False)
            self._bar.update()
