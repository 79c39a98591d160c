"""Weekly infections among 5,000 agents, with or without a vaccine campaign."""

import numpy as np
import pandas as pd
import starsim as ss

WEEKS, CAMPAIGN = 14, 6  # the campaign comes as that week ends


class Campaign(ss.Intervention):
    def step(self):
        if self.ti == 7 * CAMPAIGN + 1:
            reached = self.sim.people.auids[::2]
            self.sim.diseases.sir.rel_sus[reached] *= 0.2


def simulate(params, rng, interventions=None):
    disease = ss.SIR(
        beta=ss.perday(params["beta"]),
        dur_inf=ss.lognorm_ex(ss.days(params["days"]), ss.days(2)),
        init_prev=0.002,
        p_death=0,
    )
    sim = ss.Sim(
        n_agents=5000,
        diseases=disease,
        networks=ss.RandomNet(n_contacts=8),
        interventions=interventions,
        start=0,
        dur=ss.days(7 * WEEKS),
        dt=ss.days(1),
        rand_seed=int(rng.integers(2**31)),  # the same seed keeps a pair alike
        verbose=0,
    ).run()
    daily = np.asarray(sim.results.sir.new_infections)[1 : 7 * WEEKS + 1]
    weeks = pd.RangeIndex(1, WEEKS + 1, name="week")
    return pd.Series(daily.reshape(WEEKS, 7).sum(axis=1).astype(int), weeks, name="infections")


def vaccinate(params, rng):
    return simulate(params, rng, Campaign())
