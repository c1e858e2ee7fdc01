"""The sphere's accuracy and speed against their targets.

Run speed, ranks and work with nothing else running. Parts share their runs, so one call with
several parts is quicker than a call for each. Figures are drawn in results/.
"""

from harness.measuring import main, parser
from harness.sphere_runs import CASES
from parts import spectral_comparison, sphere_accuracy, sphere_ranks, sphere_speed
from problems.named import SCHEMES

PARTS = [sphere_accuracy.orders, sphere_accuracy.fv3, sphere_accuracy.courant]
LONGER = [
    *(spectral_comparison.spectral, spectral_comparison.galewsky),
    *(sphere_speed.speed, sphere_ranks.ranks, sphere_ranks.needed, spectral_comparison.work),
]

parser.add_argument("--grids", nargs="+", type=int, help="cells round the equator")
parser.add_argument("--cases", nargs="+", choices=CASES, help="for all parts but fv3 and galewsky")
parser.add_argument("--schemes", nargs="+", choices=SCHEMES, help="for orders, fv3, courant, speed")
parser.add_argument(
    "--truncations", nargs=2, type=int, default=(85, 127), help="spectral's check and reference"
)

if __name__ == "__main__":
    main(__doc__, PARTS, LONGER)
