! The Fortran module of the release at b8cacba, and the function that programs compiled with it call. Never edit this file.
program release
  use ttc, only: ttc_permute
  use, intrinsic :: iso_c_binding
  implicit none
  interface
    type(c_ptr) function ttc_fortran_locate(array, known, rank, strides) bind(c)
      import
      type(*), target :: array(..)
      integer(c_int8_t), intent(in) :: known(:, :)
      integer(c_int), value :: rank
      integer(c_int64_t), intent(out) :: strides(*)
    end function
  end interface
  integer(c_int8_t), target :: known(41, 4) = 0
  integer(c_int64_t) :: strides(2)
  real(c_double), target :: a(2, 3), big(6, 2)
  real(c_float) :: single(3, 2)
  complex(c_float_complex) :: c(3, 2)
  complex(c_double_complex) :: z(3, 2)
  integer(c_int8_t) :: i8(3, 2)
  integer(c_int16_t) :: i16(3, 2)
  integer(c_int32_t) :: i32(3, 2)
  integer(c_int64_t) :: i64(3, 2)
  integer :: stat
  character(80) :: message

  a = reshape([1, 2, 3, 4, 5, 6], shape(a))
  big = 1
  call ttc_permute(a=a, b=big(6:1:-2, :), perm=[2, 1], alpha=2d0, beta=1, conj=.false., stat=stat, errmsg=message)
  if (stat /= 0 .or. any(nint(big(:, 1)) /= [1, 11, 1, 7, 1, 3])) error stop 'a section'

  call ttc_permute(real(a, c_float), single, [2, 1], 3.)
  call ttc_permute(cmplx(a, 1, c_float), c, [2, 1], (0., 1.), 0, .true., stat, message)
  call ttc_permute(cmplx(a, 1, c_double), z, [2, 1], conj=.true.)
  if (nint(single(2, 1)) /= 9 .or. abs(c(2, 1) - (1., 3.)) > 0 .or. abs(z(2, 1) - (3d0, -1d0)) > 0) error stop 'arithmetic'

  call ttc_permute(int(a, c_int8_t), i8, [2, 1], stat, message)
  call ttc_permute(int(a, c_int16_t), i16, [2, 1])
  call ttc_permute(int(a, c_int32_t), i32, [2, 1])
  call ttc_permute(int(a, c_int64_t), i64, [2, 1])
  if (any(i8 /= transpose(nint(a)) .or. i16 /= i8 .or. i32 /= i8 .or. i64 /= i8)) error stop 'integers'

  message = ''
  call ttc_permute(a, big, [2, 1], stat=stat, errmsg=message)
  if (stat <= 0 .or. len_trim(message) == 0) error stop 'a mistake'

  if (.not. c_associated(ttc_fortran_locate(big(2:6:2, :), known(1:38:37, 1:4:3), 2, strides), c_loc(big(2, 1)))) error stop 'first'
  if (any(strides /= [16, 48])) error stop 'strides'
end program
