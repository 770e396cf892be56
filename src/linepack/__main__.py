from linepack._cli import main

main()
