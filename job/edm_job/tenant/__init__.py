"""All per-tenant logic, in plain Python that the Flink function and the inline engine both call.

A call passes through these layers:

    guard.py     turns a tenant's faults into its own rejections
    tenant.py    takes in points, control records and visits, and gives out what to store
    pacing.py    says how far the tenant may go on, by its own records; rest.py, once they pause
    life.py      the state machine: what happens to the tenant as its time passes
    steps.py     turns a control record's step into a setting

Each piece of state has one owner, and only the owner's methods change it:

    buffer.py    the points that wait           in_hand.py   the points being worked on
    warm_up.py   all before there is a model    live.py      the model
    ledger.py    what the output has told       schedule.py  the clock, and what falls due
    steering.py  control records                fit.py       the settings that the state was made for
    own_time.py  how far its records have come
    overlap.py   which records a save has

saving.py finds out whether any of it has changed, and progress.py, stored.py and envelope.py give its bytes.
save_entry.py packs those for a save folder.
outline.py and idle.py spare the model's decoding where only the rest changes.
"""
