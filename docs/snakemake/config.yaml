# {name} stands for the part of the path that differs between recordings; it may span folders.
recordings: "data/{name}.edf"
recipe: "recipe.json"
out_dir: "cleaned"
format: "edf"
# The program, if it is not on the PATH of every node.
limpid: "limpid"
# For example "--rate 250".
import_flags: ""
