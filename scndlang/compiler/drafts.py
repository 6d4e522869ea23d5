from scndlang.compiler.state.drafts import EARTH_RADIUS as EARTH_RADIUS
