# 1,642 real stars toward Orion, at (l, b) = (204.7°, −19.2°), from the demos of brutus (Speagle et al.; MIT licence).
catalog:
  url: https://raw.githubusercontent.com/joshspeagle/brutus/bd18b76cc4af4fdfa055eeb343e28f3d4c20117c/demos/Orion_l204.7_b-19.2.h5
  sha256: 8f405fdd236cf70a9bc3a9accbf7bbc626be60134602269e126161209242c6ab
error_floor: 0  # these errors already include the floor
