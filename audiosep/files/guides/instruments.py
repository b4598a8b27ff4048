"""A plain name for each program of General MIDI."""

_FAMILIES = """
piano, piano, piano, piano, electric piano, electric piano, harpsichord, clavinet,
celesta, glockenspiel, music box, vibraphone, marimba, xylophone, bells, dulcimer,
organ, organ, organ, organ, organ, accordion, harmonica, accordion,
guitar, guitar, guitar, guitar, guitar, guitar, guitar, guitar,
bass, bass, bass, bass, bass, bass, bass, bass,
violin, viola, cello, contrabass, strings, strings, harp, timpani,
strings, strings, strings, strings, choir, voice, voice, orchestra,
trumpet, trombone, tuba, trumpet, horn, brass, brass, brass,
soprano sax, alto sax, tenor sax, baritone sax, oboe, english horn, bassoon, clarinet,
piccolo, flute, recorder, pan flute, bottle, shakuhachi, whistle, ocarina,
lead, lead, lead, lead, lead, lead, lead, lead,
pad, pad, pad, pad, pad, pad, pad, pad,
synth, synth, synth, synth, synth, synth, synth, synth,
sitar, banjo, shamisen, koto, kalimba, bagpipe, fiddle, shanai,
bell, agogo, steel drums, woodblock, taiko, tom, synth drum, cymbal,
effect, effect, effect, effect, effect, effect, effect, effect
"""
INSTRUMENTS = [name.strip() for name in _FAMILIES.split(",")]
