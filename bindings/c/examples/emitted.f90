! Calls the kernel from: ttc --perm=2,0,1 --size=30,40,50 --dataType=d --alpha=2 --emit-c DIR
program emitted
  use iso_c_binding, only: c_double, c_int
  implicit none
  interface
    integer(c_int) function ttc_transpose(a, b) bind(c)
      import :: c_double, c_int
      real(c_double), intent(in) :: a(*)
      real(c_double), intent(inout) :: b(*)
    end function
  end interface
  real(c_double), save :: a(30, 40, 50), b(50, 30, 40)

  call random_number(a)
  if (ttc_transpose(a, b) /= 0) error stop 'ttc_transpose failed'
  if (any(abs(b - 2 * reshape(a, shape(b), order=[2, 3, 1])) > 0)) error stop 'the result differs from reshape'
  print *, 'b(z, x, y) = 2 * a(x, y, z)'
end program
