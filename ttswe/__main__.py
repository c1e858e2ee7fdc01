from ttswe.cli import main

main()
