"""The central types: periods, scales, signals and snapshots; and the repair of published counts."""
