"""RAMP's side of the load benchmark. It imports nothing of Sunworth's, so any Python can run it.

It reads classes and a number of days as JSON, and writes its CPU time and mean daily energy.
"""

import json
import sys
import time


def main() -> None:
    from ramp import UseCase, User

    task = json.load(sys.stdin)
    users = []
    for name, count, appliances in task["classes"]:
        users.append(user := User(user_name=name, num_users=count))
        for one in appliances:
            windows = {f"window_{n}": window for n, window in enumerate(one.pop("windows"), 1)}
            appliance = user.add_appliance(
                num_windows=len(windows),
                time_fraction_random_variability=task["variability"],
                **one,
            )
            appliance.windows(random_var_w=task["variability"] / 2, **windows)
    case = UseCase(users=users, random_seed=1)
    case.initialize(num_days=task["days"])
    started = time.process_time()
    watts = case.generate_daily_load_profiles(flat=False)
    seconds = time.process_time() - started
    print(json.dumps({"seconds": seconds, "kwh_per_day": watts.sum(axis=1).mean() / 60_000}))


if __name__ == "__main__":
    main()
