class Skip:
    """Takes a neighbour that leads for long enough; at high speed, only one in `every`."""

    def __init__(self, every: int = 2, margin_db: float = 2, wait_s: float = 0.16) -> None:
        self.every = every
        self.margin_db = margin_db
        self.wait_s = wait_s
        self.leading_since_s = {}
        self.skipped = set()

    def decide(self, measurement, estimates):
        now_s = measurement.t_s
        self.leading_since_s = {
            cell: self.leading_since_s.get(cell, now_s)
            for cell, rsrp_dbm in measurement.neighbours.items()
            if rsrp_dbm > measurement.rsrp_dbm + self.margin_db
        }
        is_fast = estimates["count"].state == "high"
        for cell, since_s in self.leading_since_s.items():  # The strongest comes first.
            has_waited = round(now_s - since_s, 6) >= self.wait_s
            if not has_waited or (is_fast and cell in self.skipped):
                continue
            if is_fast and len(self.skipped) < self.every - 1:
                self.skipped.add(cell)
                continue
            self.leading_since_s = {}
            self.skipped.clear()
            return cell
        return None
