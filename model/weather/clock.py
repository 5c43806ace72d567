"""From a record in UTC to whole days of clock time, with its gaps filled."""

import numpy as np
import pandas as pd

from sunworth.model.calendar import DAYS_PER_YEAR, HOURS_PER_DAY


def put_on_clock(record: pd.DataFrame, zone: str) -> pd.DataFrame:
    """Give 24 rows for each day of at least a year. Hours that straddle two are shared by both."""
    quarters = record.loc[record.index.repeat(4)]
    offsets = pd.to_timedelta(np.tile([0, 15, 30, 45], len(record)), unit="min")
    clock = (quarters.index + offsets).tz_convert(zone).tz_localize(None)
    hours = quarters.groupby(clock.floor("h")).mean()
    # The time zone pushes some hours over each end. The nearest midnights make whole days again.
    first, last = hours.index[0].round("D"), (hours.index[-1] + pd.Timedelta(hours=1)).round("D")
    last = max(last, first + pd.Timedelta(days=DAYS_PER_YEAR))
    return hours.reindex(pd.date_range(first, last, freq="h", inclusive="left", name="time"))


def fill_gaps(hours: pd.DataFrame, column: str) -> pd.DataFrame:
    """Fill each hour that lacks `column` from the same hour of the nearest day that has it."""
    absent = hours[column].isna().to_numpy().reshape(-1, HOURS_PER_DAY)
    source = np.arange(absent.size).reshape(absent.shape)
    for hour in range(HOURS_PER_DAY):
        have, lack = np.flatnonzero(~absent[:, hour]), np.flatnonzero(absent[:, hour])
        if len(have):
            nearest = have[np.searchsorted((have[1:] + have[:-1]) / 2, lack)]
            source[lack, hour] = source[nearest, hour]
    return hours.iloc[source.ravel()].set_axis(hours.index).assign(filled=absent.ravel())
