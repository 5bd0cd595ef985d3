"""Which electrodes a headset needs: layouts side by side, and what each electrode adds."""
