# For the Snakemake workflow catalog's standardised usage.
usage:
  mandatory-flags:
    desc: Run Snakemake in an environment that has the package herbivory, such as that of environment.yml. Threads make the many small jobs start quickly.
    flags: --force-use-threads
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
