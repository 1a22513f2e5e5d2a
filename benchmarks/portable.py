"""The programs in icon/ with --portable, beside the same programs without it.

usage: python benchmarks/portable.py
"""

import icon_programs
import measure


def main():
    print("program        portable s  direct s  ratio")
    ratios = []
    for path in icon_programs.own_programs():
        portable, direct = measure.best(
            measure.conicon(path, options=("--dialect", "icon", "--portable")),
            measure.conicon(path, options=("--dialect", "icon")),
        )
        if portable.output != direct.output:
            raise SystemExit(f"{path.name}: the outputs differ")
        ratios.append(portable.seconds / direct.seconds)
        print(f"{path.stem:14}{portable.seconds:11.2f}{direct.seconds:10.2f}{ratios[-1]:7.2f}")
    print(f"{'geometric mean':35}{measure.geometric_mean(ratios):7.2f}")


if __name__ == "__main__":
    main()
