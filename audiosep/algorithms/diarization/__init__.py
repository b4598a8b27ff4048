"""Diarization: who speaks when, and the speaker count, on two or more microphones.

1. `embeddings` describes each short segment by where it comes from and by its voice.
2. `clustering` joins segments into speakers, bottom up.
3. `vad` finds each speaker's voice activity, also under somebody louder.
4. `sections` does that for a recording of any length, and links the sections' speakers.

On one microphone, `voices` and `voice_groups` do it all. Both ways hear voices through the trained
`speaker_network`.
"""
